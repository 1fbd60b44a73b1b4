// ABI encoding and decoding. This module is loaded only for a target that needs it.
import type { AbiEvent, AbiFunction } from 'abitype';
import type { JsonValue } from 'jsonpath-rfc9535';
import { getSelector, getSignatureHash } from 'ox/AbiItem';
import * as AbiParameters from 'ox/AbiParameters';
import { toArgument, toComparable } from './signatures';

type Hex = `0x${string}`;

export function encodeCall(signature: AbiFunction, args: readonly unknown[]): Hex {
  const values = signature.inputs.map((input, index) => toArgument(input, args[index]));
  return `${getSelector(signature)}${AbiParameters.encode(signature.inputs, values).slice(2)}`;
}

export function decodeResult({ outputs }: AbiFunction, data: Hex): JsonValue[] {
  return (AbiParameters.decode(outputs, data) as unknown[]).map(toComparable);
}

export function topicOf(event: AbiEvent): Hex {
  return getSignatureHash(event);
}

/** The event's arguments, in the order of the signature. Throws if the log does not match the signature. */
export function decodeLog({ inputs }: AbiEvent, log: { topics: Hex[]; data: Hex }): JsonValue[] {
  const topics = log.topics.slice(1);
  const inData = inputs.filter(({ indexed }) => !indexed);
  if (topics.length !== inputs.length - inData.length)
    throw new Error(`it has ${topics.length} indexed arguments`);
  const values = inData.length > 0 ? [...(AbiParameters.decode(inData, log.data) as unknown[])] : [];
  return inputs.map((input) => {
    if (!input.indexed) return toComparable(values.shift());
    const topic = topics.shift() ?? '0x';
    // For an indexed argument of these types, a log contains only the hash.
    const isHashed = /^(string|bytes|tuple)$|\]$/.test(input.type);
    return toComparable(isHashed ? topic : AbiParameters.decode([input], topic)[0]);
  });
}
