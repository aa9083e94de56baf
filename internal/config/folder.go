package config

import "path/filepath"

// Folder is like [Table.Path], but its default is the folder of the file that
// gives the key beside.
func (t *Table) Folder(key, beside string) string {
	_, n := t.node.find(beside)
	if t.Has(key) || n == nil {
		return t.Path(key)
	}
	folder := filepath.Dir(n.origin.file)
	if absolute, err := filepath.Abs(folder); err == nil {
		t.String(key, filepath.ToSlash(absolute))
	}
	return folder
}
