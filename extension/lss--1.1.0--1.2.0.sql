\echo Use "ALTER EXTENSION lss UPDATE" to load this file. \quit
