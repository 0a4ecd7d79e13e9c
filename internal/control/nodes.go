package control

import (
	"fmt"
	"slices"
	"text/tabwriter"
	"time"

	"roledav/internal/server"
	"roledav/store"
)

// nodes lists the servers, and fails unless all are alive and have the same rules.
func (j *job) nodes() error {
	if j.server.Config().Cluster == nil {
		j.say("This server runs alone: its configuration has no [cluster].")
		return nil
	}
	nodes, err := j.server.Store().Nodes()
	if err != nil {
		return err
	}
	nodes = slices.DeleteFunc(nodes, func(n store.Node) bool { return n.Labels[server.LabelListen] == "" })
	if len(nodes) == 0 {
		j.say("No server is running.")
		return nil
	}
	votes, usual := map[string]int{}, ""
	for _, n := range nodes {
		if rules := n.Labels[server.LabelRules]; n.Alive {
			if votes[rules]++; votes[rules] > votes[usual] {
				usual = rules
			}
		}
	}
	sound := true
	table := tabwriter.NewWriter(j.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "HOST\tLISTEN\tVERSION\tSTARTED\tSTATE\tRULES\tRUN")
	for _, n := range nodes {
		state, rules := "alive", "match"
		if !n.Alive {
			state, rules, sound = "silent", "-", false
		} else if n.Labels[server.LabelRules] != usual {
			rules, sound = "differ", false
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", printable(n.Labels[server.LabelHost]), printable(n.Labels[server.LabelListen]),
			printable(n.Labels[server.LabelVersion]), n.Started.UTC().Format(time.RFC3339), state, rules, n.Run)
	}
	if err := table.Flush(); err != nil || sound {
		return err
	}
	return &Failure{Status: No}
}
