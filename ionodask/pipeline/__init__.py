"""What writes: ingest, retrieve and export."""
