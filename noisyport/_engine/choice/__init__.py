"""Chooses the best of a fixed list of candidates, for `select`.

standings   what the values so far say of each candidate
contest     the race that shares the budget among them
engine      runs that race behind a portfolio, with its workers and its journal
"""
