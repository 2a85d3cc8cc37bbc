# From the root of the checkout: docker build --file deploy/Dockerfile --tag bonafide .

ARG GO_IMAGE=golang:1.26-bookworm
# Any image with CA roots, /tmp and the same C library will do, such as a distroless one.
ARG BASE_IMAGE=base

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# The PKCS#11 signer needs cgo, so the two images must have the same C library.
RUN CGO_ENABLED=1 go build -trimpath -ldflags='-s -w' -o /out/bonafide ./cmd/bonafide \
    && mkdir /out/files

FROM debian:bookworm-slim AS base
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title=Bonafide org.opencontainers.image.licenses=Apache-2.0
# A volume mounted here takes this folder's owner, so blobs.url can name it.
COPY --from=build --chown=65532:65532 /out/files /var/lib/bonafide
COPY --from=build /out/bonafide /usr/local/bin/bonafide
# By number, so that Kubernetes can tell that it is not root.
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/bonafide"]
