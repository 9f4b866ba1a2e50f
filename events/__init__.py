"""Commands and events, the fold from events to state, the log, replay and audit."""
