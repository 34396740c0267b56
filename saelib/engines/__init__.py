"""The numerical methods: arrays in, arrays out.

Internal. The book shows this code, but programs should call the models in ``saelib``.
"""
