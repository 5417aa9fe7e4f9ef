"""The goalstream application. Its public interface is the command line and the messages, not these modules."""
