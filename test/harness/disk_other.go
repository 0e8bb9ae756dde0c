//go:build !linux

package harness

import "testing"

func mountSmall(testing.TB, string, int) (mounted bool) { return false }

func limitFileSize(t testing.TB, _ []int, _ uint64) { t.Fatal("the tests of a full disk need Linux") }
