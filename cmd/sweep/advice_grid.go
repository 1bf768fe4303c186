package main

import (
	"errors"
	"io/fs"

	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/schema"
)

// adviseOnGrid points to `sweep init` if there is no grid to read.
func adviseOnGrid(err error) error {
	const useInit = "`sweep init` writes one to start from"
	gridErr, ok := errors.AsType[*schema.GridError](err)
	switch {
	case !ok || gridErr.Unwrap() == nil || errors.Is(err, fs.ErrPermission):
		return err
	case errors.Is(err, grid.ErrEmpty):
		return reword(err, gridErr, (&tomlfile.Error{Name: gridErr.Name, Cause: grid.ErrEmpty.Error(), Remedy: useInit}).Error())
	}
	return reword(err, gridErr, gridErr.Error()+"; "+useInit) // The file could not be read.
}
