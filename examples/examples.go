// Package examples embeds the commented files that dither new prints.
package examples

import "embed"

// Files holds the files of this folder. Which there are may change between versions.
//
//go:embed *
var Files embed.FS
