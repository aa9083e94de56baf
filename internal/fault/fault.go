// Package fault tells bad input, which the user can mend, from a job that failed.
package fault

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// Input marks err as caused by bad input. It returns nil for nil.
func Input(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// Inputf is [fmt.Errorf] for bad input. The message should name the file, the
// place and the fix.
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// IsInput reports whether err, or an error that it wraps, is marked as bad input.
func IsInput(err error) bool {
	return errors.As(err, new(inputError))
}
