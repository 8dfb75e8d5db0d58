"""The only code that knows Java. Importing it starts no JVM."""
