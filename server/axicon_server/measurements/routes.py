"""The measurements' routes."""

from fastapi import APIRouter

router = APIRouter(tags=["measurements"])
