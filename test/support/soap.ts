import soap from 'soap';
import { serveHttp } from './net';

const WSDL = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
    xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:tns="urn:depot" targetNamespace="urn:depot">
  <types><xs:schema targetNamespace="urn:depot" elementFormDefault="qualified">
    <xs:element name="Ping"><xs:complexType/></xs:element>
    <xs:element name="PingResponse"><xs:complexType><xs:sequence>
      <xs:element name="state" type="xs:string"/></xs:sequence></xs:complexType></xs:element>
  </xs:schema></types>
  <message name="PingIn"><part name="parameters" element="tns:Ping"/></message>
  <message name="PingOut"><part name="parameters" element="tns:PingResponse"/></message>
  <portType name="Port"><operation name="Ping"><input message="tns:PingIn"/><output message="tns:PingOut"/></operation></portType>
  <binding name="Binding" type="tns:Port"><soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
    <operation name="Ping"><soap:operation soapAction="urn:depot/Ping"/>
      <input><soap:body use="literal"/></input><output><soap:body use="literal"/></output></operation></binding>
  <service name="Depot"><port name="Port" binding="tns:Binding"><soap:address location="http://127.0.0.1/depot"/></port></service>
</definitions>`;

const SOAP_11 = 'http://schemas.xmlsoap.org/soap/envelope/';
export const SOAP_12 = 'http://www.w3.org/2003/05/soap-envelope';

export function envelope(body, namespace = SOAP_11) {
  return `<e:Envelope xmlns:e="${namespace}"><e:Body>${body}</e:Body></e:Envelope>`;
}

/** A real SOAP service. While `fault` is set, it answers with that. */
export async function startSoap({ version = '1.1' } = {}) {
  const handle = await serveHttp((_, response) => response.writeHead(404).end());
  function Ping() {
    if (handle.fault) throw { Fault: handle.fault };
    return { state: 'ready' };
  }
  const options = {
    path: '/depot',
    xml: WSDL,
    services: { Depot: { Port: { Ping } } },
    forceSoap12Headers: version === '1.2',
  };
  await new Promise((callback) => soap.listen(handle.server, { ...options, callback }));
  const soap_envelope = envelope('<Ping xmlns="urn:depot"/>', version === '1.2' ? SOAP_12 : SOAP_11);
  return Object.assign(handle, {
    target: { type: 'soap', url: `${handle.url}/depot`, soap_action: 'urn:depot/Ping', soap_envelope },
  });
}
