"""Calls a look-up port with grpcio, knowing only what its reflection says.

Usage: client.py HOST:PORT TENANT_ID, with a token in $TOKEN. Prints JSON.
"""

import json
import os
import sys

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

REGISTRY = "bonafide.sender.v1.SenderIdRegistryService"
TIMEOUT = 90

address, tenant = sys.argv[1:]
channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
credentials = [("authorization", "Bearer " + os.environ["TOKEN"])]
pool = descriptor_pool.DescriptorPool()


def message_class(descriptor):
    if hasattr(message_factory, "GetMessageClass"):
        return message_factory.GetMessageClass(descriptor)
    return message_factory.MessageFactory(pool).GetPrototype(descriptor)


def reflect(symbol):
    """Loads a symbol's file and its imports. Debian has no stubs for reflection."""
    # ServerReflectionRequest.file_containing_symbol is field 4.
    request = bytes([4 << 3 | 2, len(symbol)]) + symbol.encode()
    ask = channel.stream_stream("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo")
    (reply,) = ask(iter([request]), timeout=TIMEOUT)
    files = [descriptor_pb2.FileDescriptorProto.FromString(f) for f in fields(next(fields(reply, 4)), 1)]
    by_name = {file.name: file for file in files}

    def add(name):
        if file := by_name.pop(name, None):
            for dependency in file.dependency:
                add(dependency)
            pool.Add(file)

    add(files[0].name)


def fields(message, number):
    """Yields one field's values from a message whose fields all have a length."""
    at = 0
    while at < len(message):
        tag, size, shift = message[at], 0, 0
        while True:
            at += 1
            size |= (message[at] & 0x7F) << shift
            shift += 7
            if message[at] < 0x80:
                break
        at += 1 + size
        if tag >> 3 == number:
            yield message[at - size : at]


def call(service, name, request, kind=channel.unary_unary, **options):
    method = pool.FindServiceByName(service).methods_by_name[name]
    stub = kind(
        f"/{service}/{name}",
        request_serializer=lambda message: message.SerializeToString(),
        response_deserializer=message_class(method.output_type).FromString,
    )
    options.setdefault("metadata", credentials)
    return stub(json_format.ParseDict(request, message_class(method.input_type)()), timeout=TIMEOUT, **options)


def refusal(request, **options):
    try:
        call(REGISTRY, "Verify", request, **options)
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


def snapshot():
    values = []
    stream = call(REGISTRY, "Watch", {}, kind=channel.unary_stream)
    for message in stream:
        values += [entry.value.decode() for entry in message.entries]
        if message.HasField("heartbeat"):
            stream.cancel()
            return values


reflect(REGISTRY)
reflect("grpc.health.v1.Health")
owned = {"senderId": "kaurishop", "tenantId": tenant}
unknown = {"senderId": "NOBODY", "tenantId": tenant}
show = json_format.MessageToDict
json.dump(
    {
        "health": show(call("grpc.health.v1.Health", "Check", {}, metadata=[])),
        "verify": show(call(REGISTRY, "Verify", owned)),
        "batch": show(call(REGISTRY, "BatchVerify", {"requests": [owned, unknown] * 500})),
        "gzipped": show(call(REGISTRY, "BatchVerify", {"requests": [owned] * 500}, compression=grpc.Compression.Gzip)),
        "reputation": show(call(REGISTRY, "GetReputation", {"senderId": "KAURISHOP", "includeTrend": True})),
        "watch": snapshot(),
        "anonymous": refusal(owned, metadata=[]),
        "malformed": refusal({"senderId": "KAURISHOP", "tenantId": "nobody"}),
    },
    sys.stdout,
)
