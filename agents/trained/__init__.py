"""Trained agents: tables and networks, their files, and the migrations of stored files."""

from agents.trained.documents import Document, Keys, migrate, migration, parse_json, read_document
from agents.trained.loading import load_trained
from agents.trained.manifest import BEST, LAST, MANIFEST, Manifest, read_manifest

__all__ = [
    "BEST",
    "LAST",
    "MANIFEST",
    "Document",
    "Keys",
    "Manifest",
    "load_trained",
    "migrate",
    "migration",
    "parse_json",
    "read_document",
    "read_manifest",
]
