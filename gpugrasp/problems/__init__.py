"""The problem protocol, and one module per problem."""
