# Any image with Go 1.26 or later on its PATH will do.
ARG GO_IMAGE=golang:1.26

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# The final image has no shell, so its folders are laid out here.
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/sweep ./cmd/sweep \
    && mkdir -p /out/etc/ssl/certs /writable/data \
    && if [ -f /etc/ssl/certs/ca-certificates.crt ]; then cp /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/; fi

FROM scratch
COPY --from=build /out/ /
COPY --from=build --chown=65532:65532 /writable/ /
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/sweep"]
