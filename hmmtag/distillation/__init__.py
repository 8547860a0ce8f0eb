"""Distillation: a neural teacher labels raw text, from which an ordinary model then learns.

`pretrained`, `teacher` and `fine_tuning` need the extra `[distill]`, so import them on first use.
"""
