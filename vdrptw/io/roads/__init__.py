"""Road distances and durations: from CSV, from a routing service's reply, or from a server."""
