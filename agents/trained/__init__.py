"""Trained agents: tables and networks, their files, and the migrations of stored files."""

from agents.trained.arrays import Arrays, pack, prefixed, under, unpack
from agents.trained.documents import (
    Document,
    Keys,
    migrate,
    migration,
    read_checkpoint,
    read_document,
)
from agents.trained.loading import agent_from, load_trained
from agents.trained.manifest import ACTOR, BEST, LAST, MANIFEST, Manifest, is_shipped, read_manifest
from agents.trained.saving import agent_files, describe, weights_file, weights_of

__all__ = [
    "ACTOR",
    "BEST",
    "LAST",
    "MANIFEST",
    "Arrays",
    "Document",
    "Keys",
    "Manifest",
    "agent_files",
    "agent_from",
    "describe",
    "is_shipped",
    "load_trained",
    "migrate",
    "migration",
    "pack",
    "prefixed",
    "read_checkpoint",
    "read_document",
    "read_manifest",
    "under",
    "unpack",
    "weights_file",
    "weights_of",
]
