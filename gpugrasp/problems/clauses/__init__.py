"""Binary variables under hard and soft clauses, which MAX-SAT and set cover share."""
