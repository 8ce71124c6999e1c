"""The supervisor's side: open a campaign, replay it, dispatch and record runs, and stop."""
