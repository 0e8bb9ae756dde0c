FROM golang:1.26.8-bookworm AS build
WORKDIR /src
ENV CGO_ENABLED=0
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN go build -trimpath -ldflags "-X main.stampedVersion=${VERSION}" -o /out/tallyhook ./cmd/tallyhook

# The binary links to glibc even without cgo, so the static base will not do.
FROM gcr.io/distroless/base-nossl-debian12:nonroot
COPY --from=build /out/tallyhook /usr/local/bin/tallyhook
COPY LICENSE /usr/share/doc/tallyhook/LICENSE
# Kubernetes can verify runAsNonRoot only for a number.
USER 65532:65532
EXPOSE 8080 8081 9090
ENTRYPOINT ["tallyhook"]
