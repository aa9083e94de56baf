package child

// IsNaN reports whether the value at key is NaN, however the child spelled it.
// [Reply.Numbers] refuses it, so a caller for whom NaN is an answer asks first.
func (r Reply) IsNaN(key string) bool { return string(r.fields[key]) == `"NaN"` }
