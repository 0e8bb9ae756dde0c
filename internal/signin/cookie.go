package signin

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"
	"time"
)

// sealedCookie keeps a value in the browser, where nobody can read or change it. Every replica derives
// the same key from the client secret, so any of them opens it, and a new secret signs everyone out.
type sealedCookie[Value any] struct {
	name     string
	secure   bool
	sameSite http.SameSite
	lifetime time.Duration
	cipher   cipher.AEAD
}

type expiring[Value any] struct {
	Value   Value     `json:"value"`
	Expires time.Time `json:"expires"`
}

func newSealedCookie[Value any](name string, sameSite http.SameSite, lifetime time.Duration, options Options) (sealedCookie[Value], error) {
	cookie := sealedCookie[Value]{name: name, secure: strings.HasPrefix(options.ConsoleURL, "https:"), sameSite: sameSite, lifetime: lifetime}
	if cookie.secure {
		// Browsers let no other host of the domain set a cookie of such a name.
		cookie.name = "__Host-" + name
	}
	key, err := hkdf.Key(sha256.New, []byte(options.ClientSecret), nil, name+" "+options.Issuer+" "+options.ConsoleURL, 32)
	if err != nil {
		return cookie, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return cookie, err
	}
	cookie.cipher, err = cipher.NewGCMWithRandomNonce(block)
	return cookie, err
}

func (s sealedCookie[Value]) set(writer http.ResponseWriter, value Value) {
	plain, _ := json.Marshal(expiring[Value]{Value: value, Expires: time.Now().Add(s.lifetime)}) // Our values have only strings.
	s.write(writer, base64.RawURLEncoding.EncodeToString(s.cipher.Seal(nil, nil, plain, nil)), int(s.lifetime.Seconds()))
}

func (s sealedCookie[Value]) clear(writer http.ResponseWriter) { s.write(writer, "", -1) }

func (s sealedCookie[Value]) write(writer http.ResponseWriter, text string, maxAge int) {
	http.SetCookie(writer, &http.Cookie{Name: s.name, Value: text, Path: "/", MaxAge: maxAge, HttpOnly: true, Secure: s.secure, SameSite: s.sameSite})
}

// get finds nothing in a cookie that is missing, altered or expired.
func (s sealedCookie[Value]) get(request *http.Request) (value Value, found bool) {
	cookie, err := request.Cookie(s.name)
	if err != nil {
		return value, false
	}
	sealed, err := base64.RawURLEncoding.DecodeString(cookie.Value)
	if err != nil {
		return value, false
	}
	var opened expiring[Value]
	plain, err := s.cipher.Open(nil, nil, sealed, nil)
	if err != nil || json.Unmarshal(plain, &opened) != nil || time.Now().After(opened.Expires) {
		return value, false
	}
	return opened.Value, true
}
