"""SND's public register of debentures: its rows as terms, and its agenda as events."""
