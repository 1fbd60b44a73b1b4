import { Started } from './processes';

const SERVER = `
  const [headers, body] = [JSON.parse(process.argv[1]), Buffer.from(process.argv[2], 'base64')];
  require('http').createServer((_, response) => response.writeHead(200, headers).end(body))
    .listen(0, '127.0.0.1', function () { console.log('http://127.0.0.1:' + this.address().port) })`;

/** The reference: node:http, sending one answer. */
export function bareServer(headers: object = {}, body = Buffer.from('ok')): Started {
  return new Started(process.execPath, ['-e', SERVER, JSON.stringify(headers), body.toString('base64')]);
}
