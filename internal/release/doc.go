// Package release holds the tests of the promise that a program written against a release
// keeps working. Each file in testdata describes one release, a fact to a line, and every
// such line must still be true.
package release
