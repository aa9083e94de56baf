package optim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
)

// ErrOtherSearch reports a journal that was written by a different search.
var ErrOtherSearch = errors.New("the journal belongs to a search with another start, method or seed")

const journalHeader = "dither journal, format = 1\n"

// A Journal saves a search by saving its measurements, each as it is taken.
//
// An optimizer is determined by its configuration and what it has been told. So
// to resume, build the same optimizer again and run it on the same journal: the
// saved measurements are played back without calling the loss, and the search
// goes on from there to the result that it would have reached unbroken. This
// works for every method, and survives a crash.
//
// The file is text. After its header, each line has a checksum of the query,
// the loss, its imaginary part and any gradient.
type Journal struct {
	file  *os.File
	saved []byte // the lines not yet played back
	line  int
}

// OpenJournal opens the journal at path, or starts one if there is no such file.
// A last line that a crash cut short is dropped.
func OpenJournal(path string) (*Journal, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return nil, err
	}
	j := &Journal{file: file, line: 1}
	if err := j.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return j, nil
}

func (j *Journal) load() error {
	text, err := io.ReadAll(j.file)
	if err != nil {
		return err
	}
	if len(text) == 0 {
		_, err := j.file.WriteString(journalHeader)
		return err
	}
	if !bytes.HasPrefix(text, []byte(journalHeader)) {
		return errors.New("not a journal of format 1")
	}
	end := bytes.LastIndexByte(text, '\n') + 1
	j.saved = text[len(journalHeader):end]
	if _, err := j.file.Seek(int64(end), io.SeekStart); err != nil {
		return err
	}
	return j.file.Truncate(int64(end))
}

// Wrap returns a loss that plays back the saved measurements, and after them
// calls loss and saves what it returns. If a query is not the one that was
// saved, the error is [ErrOtherSearch].
func (j *Journal) Wrap(loss Loss) Loss {
	return func(q Query) (Measurement, error) {
		if len(j.saved) > 0 {
			return j.playBack(q)
		}
		m, err := loss(q)
		if err != nil {
			return m, err
		}
		line := []byte(checksum(q))
		for _, v := range append([]float64{m.Loss, m.Imag}, m.Gradient...) {
			line = strconv.AppendFloat(append(line, ' '), v, 'g', -1, 64)
		}
		_, err = j.file.Write(append(line, '\n'))
		return m, err
	}
}

func (j *Journal) playBack(q Query) (Measurement, error) {
	var line []byte
	line, j.saved, _ = bytes.Cut(j.saved, []byte{'\n'})
	j.line++
	fields := strings.Fields(string(line))
	if len(fields) < 3 || fields[0] != checksum(q) {
		return Measurement{}, fmt.Errorf("%s, line %d: %w", j.file.Name(), j.line, ErrOtherSearch)
	}
	values := make([]float64, len(fields)-1)
	for i := range values {
		var err error
		if values[i], err = strconv.ParseFloat(fields[i+1], 64); err != nil {
			return Measurement{}, fmt.Errorf("%s, line %d: %w", j.file.Name(), j.line, err)
		}
	}
	return Measurement{Loss: values[0], Imag: values[1], Gradient: values[2:]}, nil
}

// Close closes the file.
func (j *Journal) Close() error { return j.file.Close() }

func checksum(q Query) string {
	data := binary.LittleEndian.AppendUint64(nil, q.Noise)
	for _, part := range [][]float64{q.X, q.Imag} {
		for _, v := range part {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		}
	}
	hash := fnv.New64a()
	hash.Write(data)
	return strconv.FormatUint(hash.Sum64(), 16)
}
