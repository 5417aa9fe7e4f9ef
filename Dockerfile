FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY core core
COPY streamapp streamapp
COPY schemas schemas
COPY examples examples
# "[plans]" adds Fast Downward, for a publish job with that method. It is under the GPL.
# "[msk]" adds AWS's signer, for Amazon MSK's IAM.
ARG EXTRAS=""
RUN python -m venv /opt/goalstream && /opt/goalstream/bin/pip install --no-cache-dir -c constraints.txt ".${EXTRAS}"

FROM python:3.11-slim
COPY --from=build /opt/goalstream /opt/goalstream
# The method tracking keeps its compiled code in /tmp if that can be written, and otherwise compiles at every start.
ENV PATH="/opt/goalstream/bin:$PATH" HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
ENTRYPOINT ["goalstream"]
CMD ["worker"]
