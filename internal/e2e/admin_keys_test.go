package e2e

import "testing"

func TestTheKeysCommandRevokesOneKeyOfOnePerson(t *testing.T) {
	t.Parallel()
	d, _ := starter(t)
	lost, kept := d.As("bob").NewKey(), d.As("bob").NewKey()
	d.Spawn()
	d.Run("keys", "bob").Want(0, lost.ID, kept.ID)
	d.Run("keys", "bea").Want(0, "no keys")
	d.Run("keys", "bea", "--revoke", kept.ID).Want(1, "no key with the id")
	d.Run("keys", "bob", "--revoke", lost.ID).Want(0, "Revoked")
	d.Bearer(lost.Secret).Propfind("/", "0").Want(401)
	d.Bearer(kept.Secret).Propfind("/", "0").Want(207)
}
