package sftp

import "time"

// Uber documents the folders and the names of the files. It does not say how a file is
// written, or whether it is ever replaced. docs/reconciliation.md lists these assumptions.

// settledAge is the age from which a file is taken for complete at first sight.
// A younger one must look the same in two rounds.
const settledAge = time.Hour
