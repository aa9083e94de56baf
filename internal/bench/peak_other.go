//go:build !linux

package main

import "os"

// peakMemory returns zero: only Linux is asked.
func peakMemory(*os.ProcessState) int64 { return 0 }
