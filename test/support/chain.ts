// anvil with a small contract on it, and a relay in front that can misbehave as providers do.
import { json } from 'node:stream/consumers';
import * as AbiFunction from 'ox/AbiFunction';
import solc from 'solc';
import { serveHttp } from './net';
import { startAnvil } from './servers';

const SOURCE = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.0;
contract Till {
  event Paid(address indexed payer, uint256 amount, string note);
  mapping(address => uint256) public paidBy;
  bool public isOpen = true;
  function pay(uint256 amount, string calldata note, uint256 times) external {
    paidBy[msg.sender] += amount;
    for (uint256 i = 0; i < times; i++) emit Paid(msg.sender, amount, note);
  }
  function sum(uint8[] calldata parts) external pure returns (uint256 total) {
    require(parts.length > 0, "Nothing to add");
    for (uint256 i = 0; i < parts.length; i++) total += parts[i];
  }
}`;

export const PAID = 'Paid(address indexed payer, uint256 amount, string note)';
/** anvil's first account. */
export const PAYER = '0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266';

let bytecode;

function compile() {
  const input = {
    language: 'Solidity',
    sources: { till: { content: SOURCE } },
    settings: { evmVersion: 'cancun', outputSelection: { '*': { '*': ['evm.bytecode.object'] } } },
  };
  return `0x${JSON.parse(solc.compile(JSON.stringify(input))).contracts.till.Till.evm.bytecode.object}`;
}

export async function startChain() {
  const anvil = await startAnvil();
  const post = (body) =>
    fetch(anvil.url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  async function rpc(method, ...params) {
    const { result, error } = await (await post({ jsonrpc: '2.0', id: 1, method, params })).json();
    if (error) throw new Error(error.message);
    return result;
  }
  const transact = (fields) =>
    rpc('eth_sendTransactionSync', { from: PAYER, gas: '0x1000000', gasPrice: '0x77359400', ...fields });
  const { contractAddress: address } = await transact({ data: (bytecode ??= compile()) });
  const relay = await serveHttp(async (request, response) => {
    const body = await json(request);
    const { fromBlock, toBlock } = body.method === 'eth_getLogs' ? body.params[0] : {};
    if (toBlock - fromBlock >= chain.maxRange)
      response.end(JSON.stringify({ error: { message: 'The range is too wide' } }));
    else response.end(await (await post(body)).text());
  });
  const pay = AbiFunction.from('function pay(uint256, string, uint256)');
  const chain = {
    url: relay.url,
    address,
    maxRange: Infinity,
    rpc,
    mine: (blocks) => rpc('anvil_mine', `0x${blocks.toString(16)}`, '0x0'),
    pay: (amount, note = '', times = 1) =>
      transact({ to: address, data: AbiFunction.encodeData(pay, [BigInt(amount), note, BigInt(times)]) }),
  };
  return chain;
}
