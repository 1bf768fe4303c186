# Any image with Go 1.26 or later on its PATH will do.
ARG GO_IMAGE=golang:1.26
# Workers that run a program need an image with its interpreter, such as python:3.13-slim.
ARG BASE_IMAGE=scratch

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# The final image has no shell, so its folders are laid out here.
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/sweep ./cmd/sweep \
    && mkdir -p /out/etc/ssl/certs /writable/data \
    && if [ -f /etc/ssl/certs/ca-certificates.crt ]; then cp /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/; fi

FROM ${BASE_IMAGE}
COPY --from=build /out/ /
COPY --from=build --chown=65532:65532 /writable/ /
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/sweep"]
