import pytest


@pytest.fixture
def tables_only(monkeypatch):
    """Skip the expectations and the documents. They have their own tests, and take most of a run's time."""
    monkeypatch.setattr("vrpmd.flows.intake.validation._run", lambda frame, name, suite: [[] for _ in suite])
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})
