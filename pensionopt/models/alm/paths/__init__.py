"""Policies that look only at the present, followed along paths: projected, searched for, and judged."""
