package authz

// Restores decides a request for TrashRestore, of an item that would come back under
// the name to; that is empty while none is chosen. A file's old extension does not
// count against it if it gets another, which is judged as in a rename.
func (s *Subject) Restores(q *Request, to string) Decision {
	d := s.Decide(q)
	if d.outcome == wrongExtension && !q.Item.Folder && (to == "" || extension(to) != extension(q.Item.Path)) {
		d.outcome = passed
	}
	return d
}
