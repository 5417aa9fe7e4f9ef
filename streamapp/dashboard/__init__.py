"""The live page: `feed` fills a `Board`, `views` turn it into JSON, and `server` sends that to browsers."""
