"""What leaves a run: tables, KPIs and documents, the store that keeps them, and the webhook."""
