#!/bin/sh
# Makes a stand-in for the golang image from this machine's Go, shell and module
# cache, so that the Dockerfile builds with no registry. It needs Linux; elsewhere
# set GO_IMAGE=golang:1.26. Usage: local-go-image.sh IMAGE
set -eu
image=$1
cd "$(dirname "$0")/../.."
root=$(mktemp -d)
trap 'chmod -R u+w "$root"; rm -rf "$root"' EXIT
mkdir -p "$root/bin" "$root/tmp" "$root/usr/local/go" "$root/modules"

for tool in sh mkdir cp; do
    path=$(PATH=/usr/bin:/bin command -v "$tool")
    cp -L "$path" "$root/bin/"
    for library in $(ldd "$path" | grep -o '/[^ ]*'); do
        cp -L --parents "$library" "$root"
    done
done

tar -C "$(go env GOROOT)" --exclude=./test --exclude=./api --exclude=./src/cmd --exclude=testdata --exclude='*_test.go' -chf - . |
    tar -C "$root/usr/local/go" -xf -

# The download cache has the layout of a module proxy. An empty cache that is
# filled from it ends up with this project's modules and no others.
go mod download
GOFLAGS=-modcacherw GOPROXY="file://$(go env GOMODCACHE)/cache/download" GOMODCACHE="$root/modules" go mod download
find "$root/modules" \( -name testdata -o -name '*_test.go' \) -prune -exec rm -rf {} +

# Compiled dependencies save the container minutes. Go checks their hashes, and
# compiles whatever this misses.
cache=$(go env GOCACHE)
CGO_ENABLED=0 go list -trimpath -export -deps -f '{{.Export}}' ./cmd/sweep | sed -n 's|.*/\(.*\)-d$|\1|p' >"$root/outputs"
mkdir "$root/tmp/cache"
(
    cd "$cache"
    { sed 's|^\(..\).*|\1/&-d|' "$root/outputs"; grep -rlFf "$root/outputs" --include='*-a' .; } |
        xargs cp --parents -t "$root/tmp/cache"
)

tar -C "$root" -cf - . | docker import --change "LABEL sweep.test=$image" \
    --change 'ENV PATH=/usr/local/go/bin:/bin GOMODCACHE=/modules GOCACHE=/tmp/cache GOPROXY=off' - "$image"
