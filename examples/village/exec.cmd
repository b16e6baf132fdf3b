@rem Windows has no exec. Elsewhere it lets npm start pass SIGTERM to the server, which a shell between them would not.
@%*
