module github.com/bonafide-trust/bonafide/e2e

go 1.26.0

require github.com/bonafide-trust/bonafide v0.0.0

replace github.com/bonafide-trust/bonafide => ../
