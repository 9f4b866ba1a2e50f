"""Ray and child processes: starting, watching and ending them. Only `ray_runtime` imports Ray.

It may import `domain.model`.
"""
