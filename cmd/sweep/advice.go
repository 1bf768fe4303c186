package main

import (
	"errors"
	"fmt"
)

// advise adds the remedy to an error from a lower package, which knows the cause
// but nothing of flags and commands. An error is advised on only once.
func advise(err error) error {
	if err == nil || errors.As(err, new(advisedError)) {
		return err
	}
	// Each adviser returns an error that it does not know unchanged.
	advisers := []func(error) error{
		adviseOnCoordinator,
		adviseOnBroker,
		adviseOnDataset,
		adviseOnGrid,
	}
	for _, adviser := range advisers {
		if advised := adviser(err); advised.Error() != err.Error() {
			return advisedError{advised}
		}
	}
	return err
}

type advisedError struct{ error }

func (e advisedError) Unwrap() error { return e.error }

// withAdvice puts the remedy on a line under the cause.
func withAdvice(err error, remedy string) error { return fmt.Errorf("%w\n%s", err, remedy) }
