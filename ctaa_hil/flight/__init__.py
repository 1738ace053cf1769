"""The offboard loop, its phases and the safety supervisor. It cannot tell SITL from an aircraft."""
