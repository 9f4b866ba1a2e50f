"""The two streams of a log, and the settings under which nothing can be taken out of them."""

from nats.js import JetStreamContext, api
from nats.js.errors import APIError, ServiceUnavailableError

from events.errors import StoreError

STREAM = "CHAINPLAN_LOG"
SUBJECT = "chainplan.log"
OBJECT_STREAM = "OBJ_chainplan_objects"
OBJECT_SUBJECT = "$O.chainplan_objects"
API_PREFIX = "chainplan.js"  # where deploy/nats/accounts.conf offers a part of JetStream's API
_REPLICAS = 3
_NOT_A_CLUSTER = 10074


async def create_streams(jetstream: JetStreamContext) -> None:
    """Needs the master's rights. The log comes last, so that where it exists, both do."""
    for name, subject in ((OBJECT_STREAM, OBJECT_SUBJECT), (STREAM, SUBJECT)):
        config = api.StreamConfig(name=name, subjects=[f"{subject}.>"], deny_delete=True, deny_purge=True)
        try:
            await _create(jetstream, config)
        except ServiceUnavailableError:
            raise  # it passes, and the caller tries again
        except APIError as error:
            raise StoreError(f"The stream {name} cannot be created: {error.description}") from error


async def _create(jetstream: JetStreamContext, config: api.StreamConfig) -> None:
    try:
        await jetstream.add_stream(config.evolve(num_replicas=_REPLICAS))
    except APIError as error:
        if error.err_code != _NOT_A_CLUSTER:
            raise
        await jetstream.add_stream(config)


async def require_lasting(jetstream: JetStreamContext) -> None:
    """Refuse streams that someone else made with settings that drop, add or forward messages."""
    for name in (STREAM, OBJECT_STREAM):
        stream = await jetstream.stream_info(name)
        config = stream.config
        limits = (config.max_msgs, config.max_bytes, config.max_age, config.max_msgs_per_subject)
        faults = {
            "has a limit": any((limit or 0) > 0 for limit in limits),
            "does not keep what was read": config.retention != api.RetentionPolicy.LIMITS,
            "is not on disk": config.storage != api.StorageType.FILE,
            "lets messages be removed": config.allow_rollup_hdrs or config.allow_msg_ttl,
            "is linked to other subjects": config.republish or config.sources or config.mirror,
            "has too few replicas": stream.cluster and stream.cluster.name and config.num_replicas == 1,
        }
        if found := [fault for fault, present in faults.items() if present]:
            raise StoreError(f"The stream {name} cannot keep a log: it {' and '.join(found)}")
