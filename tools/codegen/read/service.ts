import type Protobuf from 'protobufjs';
import { suggestion } from '../../../components/common/near-name.js';
import { canonicalUuid } from '../../../components/common/uuid.js';
import type { ServiceInstance } from '../../../protocols/runtime/protocol.js';
import {
  type Declaration,
  fail,
  type Message,
  type Method,
  type Service,
  uniqueKeys,
} from '../definition.js';
import { camelCase, hex } from '../names.js';
import { Options } from './options.js';
import type { TypeReader } from './types.js';

const INSTANCE_KEYS = ['name', 'uuid', 'protobuf_alias_of'];

function readInstance(option: unknown, service: Declaration): ServiceInstance {
  const entries = (typeof option === 'object' ? option : {}) as Record<string, unknown>;
  const stranger = Object.keys(entries).find((key) => !INSTANCE_KEYS.includes(key));
  if (stranger)
    fail(service, `an instance has the unknown key ${stranger}${suggestion(stranger, INSTANCE_KEYS)}`);
  const { name, uuid: written, protobuf_alias_of: alias } = entries;
  if (typeof name !== 'string' || !/^[a-z][a-z0-9_.-]*$/i.test(name)) {
    fail(service, `an instance of ${service.name} needs a name made of letters, digits and hyphens`);
  }
  const uuid = typeof written === 'string' ? canonicalUuid(written) : undefined;
  if (!uuid)
    fail(service, `the instance ${name} needs a uuid of the form "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"`);
  return alias === undefined ? { name, uuid } : { name, uuid, protobufAliasOf: alias as string };
}

function readInstances(options: Options, service: Declaration): ServiceInstance[] {
  const instances = options.all('(trustwire.instance)').map((option) => readInstance(option, service));
  for (const { name, protobufAliasOf: alias } of instances) {
    if (alias === undefined || instances.some((other) => other.name === alias && !other.protobufAliasOf))
      continue;
    fail(service, `protobuf_alias_of of ${name} must name another instance of ${service.name}`);
  }
  return instances;
}

function readMethod(source: Protobuf.Method, scope: Protobuf.Service, types: TypeReader): Method {
  const declaration = types.declaration(source);
  const { name } = declaration;
  const property = camelCase(name);
  // A client with a method named `then` would be taken for a promise.
  if (property in {} || property === 'then')
    fail(declaration, `JavaScript reserves ${property}; choose another name`);
  if (source.requestStream || source.responseStream)
    fail(declaration, `${name} streams, which is not supported`);
  const options = new Options(source, 'method', declaration);
  const opcode = options.integer('(trustwire.opcode)', 0, 0xffff);
  if (opcode === undefined)
    fail(declaration, `${name} needs an opcode; add { option (trustwire.opcode) = N; }`);
  const level = options.oneOf('idempotency_level', ['IDEMPOTENCY_UNKNOWN', 'NO_SIDE_EFFECTS', 'IDEMPOTENT']);
  const message = (type: string): Message => {
    const found = types.lookUp(scope, type, declaration);
    return 'fields' in found
      ? found
      : fail(declaration, `${name} must take and return messages, not the enum ${type}`);
  };
  return {
    ...declaration,
    property,
    opcode,
    repeatable: level === 'NO_SIDE_EFFECTS' || level === 'IDEMPOTENT',
    request: message(source.requestType),
    reply: message(source.responseType),
  };
}

export function readService(source: Protobuf.Service, types: TypeReader): Service {
  const declaration = types.topLevel(source);
  const { name } = declaration;
  const options = new Options(source, 'service', declaration);
  const instances = readInstances(options, declaration);
  for (const exported of [`${name}Client`, `${name}Provider`, `${camelCase(name)}Protocol`]) {
    types.claim(`the name ${exported}`, declaration);
  }
  for (const instance of instances) {
    types.claim(`the instance name ${instance.name}`, declaration);
    types.claim(`the UUID ${instance.uuid}`, declaration);
  }

  const methods = source.methodsArray.map((method) => readMethod(method, source, types));
  if (methods.length === 0) fail(declaration, `${name} needs at least one rpc`);
  const claim = uniqueKeys();
  for (const method of methods) {
    claim(`opcode ${hex(method.opcode)}`, method);
    claim(`the TypeScript name ${method.property}`, method);
  }

  const statusesName = options.text('(trustwire.statuses)');
  const statuses = statusesName ? types.lookUp(source, statusesName, declaration) : undefined;
  if (statuses && 'fields' in statuses)
    fail(declaration, `(trustwire.statuses) of ${name} must name an enum`);
  return {
    ...declaration,
    instances,
    inlineControl: options.flag('(trustwire.inline_control)'),
    statuses,
    methods,
  };
}
