"""Measurements that answer one question each: the paper's claims, the step rule, speed."""
